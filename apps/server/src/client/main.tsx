// The console's script. Preact sets all names from the data as text.
import { element } from "@tsad/report/charts";
import { render } from "preact";
import { App } from "./app.js";
import styles from "./console.css";
import { refreshAll } from "./service.js";

document.head.append(element("style", "", styles));
document.body.replaceChildren();
render(<App />, document.body);
// A tab in the background is rarely woken, and a phone's not at all.
document.addEventListener("visibilitychange", () => document.hidden || refreshAll());
