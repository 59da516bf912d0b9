header:
  version: 18
  includes:
    - yocto/kas/common.yml

machine: raspberrypi4-64

repos:
  meta-raspberrypi:
    url: https://git.yoctoproject.org/meta-raspberrypi
