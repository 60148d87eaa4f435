cmake_minimum_required(VERSION 3.21)
project(runs C)

add_library(runs MODULE runs.c)
set_target_properties(runs PROPERTIES PREFIX "" SUFFIX ".node")
target_include_directories(runs SYSTEM PRIVATE ${CMAKE_JS_INC})
