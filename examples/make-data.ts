// Writes the example data: npx tsx --conditions=tsad-source examples/make-data.ts
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { SeededRandom } from "@tsad/core";

const START = Date.UTC(2026, 2, 2);
const STEP_MS = 10 * 60_000;
const PER_DAY = 144;

const timeAt = (row: number): string => new Date(START + row * STEP_MS).toISOString().replace(".000", "");
const during = (row: number, day: number, hour: number, hours: number): boolean =>
  row >= day * PER_DAY + hour * 6 && row < day * PER_DAY + (hour + hours) * 6;

/** From about 0.25 at night to 1 in the afternoon. */
function dailyLoad(row: number): number {
  const angle = (2 * Math.PI * (row % PER_DAY)) / PER_DAY;
  return 0.62 - 0.33 * Math.cos(angle - 0.7) - 0.07 * Math.cos(2 * angle - 0.4);
}

function write(name: string, lines: string[]): void {
  writeFileSync(join(import.meta.dirname, "data", name), `${lines.join("\n")}\n`);
}

/** Three weeks of a web server, with a burst at night, an outage, a slow database and a runaway process. */
function webServer(): string[] {
  const random = new SeededRandom(1);
  let mood = 0;
  const rows = Array.from({ length: 21 * PER_DAY }, (_, row) => {
    const [burst, outage, slow, runaway] = [
      during(row, 8, 3, 0.5),
      during(row, 12, 14, 1.5),
      during(row, 16, 10, 3),
      during(row, 19, 1, 4),
    ];
    mood = 0.9 * mood + 0.008 * random.normal();
    const demand = 1200 * dailyLoad(row) * (1 + mood + 0.025 * random.normal());
    const requests = outage ? 0.1 * demand : burst ? demand + 650 : demand;
    const cpu = 6 + requests / 24 + (runaway ? 24 : 0) + 1.2 * random.normal();
    const latency = (70 + requests / 40 + (slow ? 65 : 0)) * Math.exp(0.04 * random.normal());
    return [
      timeAt(row),
      Math.round(requests),
      cpu.toFixed(1),
      latency.toFixed(1),
      Number(burst || outage || slow || runaway),
    ].join();
  });
  return ["timestamp,requests,cpu,latency_ms,label", ...rows];
}

/** Five days of three hosts in one long file. One has a spike, and one goes idle. */
function hosts(): string[] {
  const random = new SeededRandom(2);
  const rows = Array.from({ length: 5 * PER_DAY }, (_, row) => {
    const levels = {
      "web-1": 30 + 8 * dailyLoad(row) + (during(row, 3, 9, 0.5) ? 45 : 0),
      "web-2": 33 + 8 * dailyLoad(row),
      db: during(row, 4, 2, 1) ? 9 : 68,
    };
    return Object.entries(levels).map(([host, level]) =>
      [timeAt(row), host, (level + 2 * random.normal()).toFixed(1)].join(),
    );
  });
  return ["timestamp,host,cpu", ...rows.flat()];
}

write("web-server.csv", webServer());
write("hosts.csv", hosts());

/** PROUD's format: two clouds of readings, and a stray every 700 points. */
function sensors(): string[] {
  const random = new SeededRandom(3);
  return Array.from({ length: 3000 }, (_, id) => {
    const centre = id % 700 === 350 ? 8 + id / 700 : 4 * (id % 2);
    return `${id}&${[centre, 20].map((level) => (level + 0.4 * random.normal()).toFixed(2))}`;
  });
}

write("sensors.txt", sensors());

/** Ten weeks of six stores, busier at weekends. One loses most of its sales for the last three days. */
function sales(): string[] {
  const random = new SeededRandom(4);
  const rows = Array.from({ length: 70 }, (_, day) =>
    [1, 2, 3, 4, 5, 6].flatMap((store) =>
      Object.entries({ milk: 120, bread: 70, cake: 15 }).map(([product, level]) => {
        const usual = level * (1 + store / 5) * (day % 7 >= 5 ? 1.4 : 1);
        const mean = store === 3 && day >= 67 ? 0.3 * usual : usual;
        const units = Math.round(mean + Math.sqrt(mean) * random.normal());
        return [timeAt(day * PER_DAY).slice(0, 10), store <= 3 ? "north" : "south", `s${store}`, product, units].join();
      }),
    ),
  );
  return ["date,region,store,product,units", ...rows.flat()];
}

write("sales.csv", sales());
