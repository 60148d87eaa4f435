set(CMAKE_C_VISIBILITY_PRESET hidden)
add_compile_definitions(_GNU_SOURCE)

set(probe_sources probe.c record.c ring.c watch.c)
add_library(bunny STATIC
  ${probe_sources} activity.c batch.c channel.c children.c connection.c crash.c delivery.c dialogue.c driver.c exits.c
  flags.c harness.c mutation.c parts.c reached.c recovery.c registry.c scan.c server.c stack.c standalone.c worker.c)
target_link_libraries(bunny INTERFACE -pthread -Wl,--wrap=_exit,--wrap=_Exit)

# A harness that is run by hand starts the engine from here.
string(REGEX REPLACE "[\"\\]" "\\\\\\0" package "${PROJECT_SOURCE_DIR}")
set_source_files_properties(driver.c PROPERTIES COMPILE_DEFINITIONS "BUNNY_PACKAGE=\"${package}\"")

# The parts that a program links only if it uses them. The order matters: see entry/named.c.
set(optional_sources entry/bare.c entry/named.c afl/init.c afl/loop.c afl/testcase.c)
add_library(bunny-optional STATIC ${optional_sources})
add_library(bunny-driver STATIC ${optional_sources} entry/main.c)

add_executable(bunny-runner runner.c)
target_link_libraries(bunny-runner PRIVATE bunny)
add_executable(bunny-js script/launcher.c)
target_link_libraries(bunny-js PRIVATE bunny)

add_library(bunny-script-host MODULE script/host.c)
set_target_properties(bunny-script-host PROPERTIES PREFIX "" SUFFIX ".node")
target_include_directories(bunny-script-host SYSTEM PRIVATE ${CMAKE_JS_INC})
target_compile_definitions(bunny-script-host PRIVATE NAPI_VERSION=8)
target_link_libraries(bunny-script-host PRIVATE bunny)

# A probe interrupts the user's code without saving vector registers, so nothing it runs may touch one, or call
# into the C library's string functions, which do.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(${probe_sources} PROPERTIES COMPILE_OPTIONS "-mgeneral-regs-only;-ffreestanding;-fno-plt")
endif()
