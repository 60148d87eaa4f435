# cmake -DBUILD=FOLDER -DHEADERS=FOLDERS -DIS_AGAIN=OFF -P BunnyNative.cmake
#
# Builds Bunny's own native parts for src/native.ts. Under `make -j` many compiles want them at once: the first builds,
# and the rest wait for it. The lock ends with its process, so a build that is killed leaves nobody waiting.

cmake_minimum_required(VERSION 3.21)

function(run)
  execute_process(COMMAND ${ARGV} RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
  if(NOT status EQUAL 0)
    message(NOTICE "${output}")
    message(FATAL_ERROR "The build failed.")
  endif()
endfunction()

set(stamp "${BUILD}/Release/complete")
file(LOCK "${BUILD}" DIRECTORY)
if(EXISTS "${stamp}" AND NOT IS_AGAIN)
  return()
endif()
if(NOT EXISTS "${stamp}")
  # What a failed attempt has found out about the machine may no longer hold.
  file(REMOVE_RECURSE "${BUILD}/CMakeCache.txt" "${BUILD}/CMakeFiles")
endif()

set(ENV{BUNNY_NODE_HEADERS} "${HEADERS}")
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
find_program(make NAMES gmake make)
if(NOT make AND NOT EXISTS "${BUILD}/CMakeCache.txt")
  set(generator -GNinja)
endif()
if(NOT EXISTS "${stamp}")
  run("${CMAKE_COMMAND}" -S "${CMAKE_CURRENT_LIST_DIR}/.." -B "${BUILD}" -DCMAKE_BUILD_TYPE=Release ${generator})
endif()
run("${CMAKE_COMMAND}" --build "${BUILD}" --parallel ${cores})
file(TOUCH "${stamp}")
