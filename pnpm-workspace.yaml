packages:
  - packages/*
  - apps/*
  - tooling

onlyBuiltDependencies:
  - esbuild

# Tests, benchmarks and examples reach every package from the root. The import lint checks what a package declares.
publicHoistPattern:
  - "@tsad/*"
  - tsad-tooling

# The Kafka client and WebGPU are large optional peers. The integration tests fetch them.
autoInstallPeers: false
