import { type ServiceOptions, startService } from "@tsad/server";
import { onTestFinished } from "vitest";
import { scratch } from "../command.support.js";

/** Starts a service on a free loopback port for one test, and gives a function that calls it. */
export async function served(options: ServiceOptions = {}) {
  const service = await startService({ port: 0, env: {}, logLevel: "silent", data: scratch(), ...options });
  onTestFinished(() => service.close());
  return async (path: string, body?: unknown): Promise<unknown> => {
    const post = { method: "POST", body: JSON.stringify(body), headers: { "content-type": "application/json" } };
    return (await fetch(service.url + path, body === undefined ? {} : post)).json();
  };
}
