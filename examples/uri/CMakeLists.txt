cmake_minimum_required(VERSION 3.21)
project(uri C)

add_library(uri src/address.c src/uri.c)
target_include_directories(uri PUBLIC include)

add_executable(uritool tool/uritool.c)
target_link_libraries(uritool PRIVATE uri)

# These commands exist only under Bunny's toolchain file, so the project still builds without it.
if(COMMAND bunny_add_fuzz_target)
  bunny_add_fuzz_target(parse SOURCES fuzz/fuzz_parse.c LIBRARIES uri SEEDS fuzz/seeds)
  bunny_fuzz(uritool ARGS @@ SEEDS fuzz/seeds)
endif()
