// The one place where the version is written: the wheel and the CMake package read it from here.
#pragma once

#define KSEED_VERSION_MAJOR 0
#define KSEED_VERSION_MINOR 2
#define KSEED_VERSION_PATCH 0
