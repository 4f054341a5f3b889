// The console's script. Preact sets all names from the data as text.
import { element } from "@tsad/report/charts";
import { render } from "preact";
import { App } from "./app.js";
import { refreshAll } from "./service.js";
import controls from "./styles/controls.css";
import page from "./styles/page.css";
import phone from "./styles/phone.css";
import views from "./styles/views.css";

document.head.append(element("style", "", page, controls, views, phone));
document.body.replaceChildren();
render(<App />, document.body);
// A tab in the background is rarely woken, and a phone's not at all.
document.addEventListener("visibilitychange", () => document.hidden || refreshAll());
