cmake_minimum_required(VERSION 3.21)
project(bunny C CXX)

# Everything Bunny looks for at run time lands in one folder, whatever the generator or configuration.
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/Release")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/Release")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/Release")

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -Werror)

set(NODE_HEADERS "$ENV{BUNNY_NODE_HEADERS}" CACHE STRING "The folders of Node-API's headers; see cmake/BunnyNative.cmake")

add_subdirectory(runtime)
add_subdirectory(runtime/addon)
add_subdirectory(runtime/module)
