# Written by tools/yocto-sources.

PV = "0.1.0"
