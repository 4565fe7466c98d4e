name: joblib
jobs: 1
