// What a plugin gets for "@tsad/core" where it has no copy of its own.
export * from "@tsad/core";
