header:
  version: 18
  includes:
    - yocto/kas/common.yml

machine: qemuarm64
