# Binder reads this file, not the one at the root. postBuild installs the course.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
