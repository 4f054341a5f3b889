#!/usr/bin/env node
const { main } = await import("../dist/main.js").catch((error) => {
  if (error.code !== "ERR_MODULE_NOT_FOUND") throw error;
  console.error("tsad is not built. Run `npm start` in the project once.");
  process.exit(1);
});
await main(process.argv.slice(2));
