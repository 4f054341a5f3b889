/** The Python environment of the batch, SVM and PROUD peers, as arguments for `pythonWith` and `bench.python`. */
export const SCIKIT_LEARN: [name: string, ...installs: string[][]] = [
  "scikit-learn",
  ["scikit-learn==1.9.1", "scipy==1.17.1", "numpy==2.4.6", "pyod==3.6.10", "statsmodels==0.15.0", "deprecated"],
  ["--no-deps", "kenchi==0.10.0", "anlearn==0.1.4", "aeon==1.6.0"],
];
