# Bunny's toolchain file: cmake -B build -DCMAKE_TOOLCHAIN_FILE=bunny.cmake
#
# It picks no compiler and sets no flag or system name, so the project configures as it would without it. The work is
# done once the project has declared its targets; see cmake/Bunny.cmake.

if(CMAKE_VERSION VERSION_LESS 3.21)
  message(FATAL_ERROR "Bunny needs CMake 3.21 or newer, for linker launchers; this is ${CMAKE_VERSION}.")
endif()

include("${CMAKE_CURRENT_LIST_DIR}/../cmake/BunnyChainload.cmake" NO_POLICY_SCOPE)
include("${CMAKE_CURRENT_LIST_DIR}/../cmake/Bunny.cmake")
