/** Imports point down this list, and never sideways. */
const TIERS = [
  ["runner"],
  ["server"],
  ["auto", "tune", "kafka", "report", "io", "explain"],
  ["streaming", "batch", "svm", "deep-gpu", "proud", "metrics", "calendar"],
  ["kernels"],
  ["core"],
];

export const BROWSER_SAFE: readonly string[] = [
  "core",
  "kernels",
  "streaming",
  "batch",
  "svm",
  "metrics",
  "calendar",
  "auto",
  "explain",
];

export interface ImportSite {
  /** The folder name of the importing package. */
  owner: string;
  /** Relative to that package, with forward slashes. */
  file: string;
  specifier: string;
  /** What its package.json lists as dependencies of any kind. */
  declared: readonly string[];
}

const tierOf = (name: string): number => TIERS.findIndex((tier) => tier.includes(name));

/** What is wrong with one import, if anything. */
export function importProblem({ owner, file, specifier, declared }: ImportSite): string | undefined {
  if (tierOf(owner) < 0) return `${owner} has no tier. Add it to tooling/src/import-rules.ts.`;
  if (specifier.startsWith(".")) {
    const climbs = specifier.split("/").filter((step) => step === "..").length;
    return climbs < file.split("/").length ? undefined : "it leaves the package. Import the other package by name.";
  }
  if (specifier.startsWith("#")) return undefined;
  if (specifier.startsWith("node:")) {
    const staysInNode = !BROWSER_SAFE.includes(owner) || /(worker|[./-]node)\.ts$/.test(file);
    return staysInNode ? undefined : `${owner} also runs in a browser. Move this to a file named *.node.ts.`;
  }
  const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  if (name.startsWith("@tsad/") && tierOf(name.slice("@tsad/".length)) <= tierOf(owner)) {
    return `${owner} may import only from lower tiers. Go through core's contracts and the registry.`;
  }
  return declared.includes(name) ? undefined : `${name} is not among the dependencies of ${owner}.`;
}
