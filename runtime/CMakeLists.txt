set(CMAKE_C_VISIBILITY_PRESET hidden)
add_compile_definitions(_GNU_SOURCE)
# Fortified calls would go to the C library in spite of base/syscalls.h.
add_compile_options(-U_FORTIFY_SOURCE)

set(probe_sources base/doorbell.c base/syscalls.c
  feedback/watch.c probes/peek.c probes/probe.c probes/record.c probes/ring.c)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(rerun_sources rerun/file-calls.c rerun/gate.c rerun/memory-calls.c rerun/pages.c rerun/rerunner.c
    rerun/signal-calls.c)
else()
  set(rerun_sources rerun/unsupported.c)
endif()
# The compiler must not turn their loops into calls, which a sanitizer would intercept.
set_source_files_properties(${rerun_sources} delivery/sweep.c PROPERTIES COMPILE_OPTIONS -ffreestanding)
add_library(bunny STATIC ${probe_sources} ${rerun_sources}
  base/channel.c base/streams.c base/system.c
  feedback/reached.c feedback/scan.c
  probes/registry.c
  faults/crash.c faults/exits.c faults/sanitizers.c faults/stack.c
  delivery/activity.c delivery/connection.c delivery/dialogue.c delivery/files.c delivery/parts.c
  delivery/socket-table.c delivery/sweep.c
  serve/batch.c serve/children.c serve/connect.c serve/extra-counters.c serve/harness.c serve/loop.c serve/mutation.c serve/recovery.c
  serve/choice.c serve/fork.c serve/heap.c serve/rerun.c serve/server.c serve/worker.c
  entry/driver.c entry/flags.c entry/initialise.c entry/program.c entry/standalone.c)
target_link_libraries(bunny INTERFACE -pthread -Wl,--wrap=_exit,--wrap=_Exit)

# A harness that is run by hand starts the engine from here.
string(REGEX REPLACE "[\"\\]" "\\\\\\0" package "${PROJECT_SOURCE_DIR}")
set_source_files_properties(entry/driver.c PROPERTIES COMPILE_DEFINITIONS "BUNNY_PACKAGE=\"${package}\"")

# The parts that a program links only if it uses them. The order matters: see entry/named.c.
set(optional_sources faults/has-ubsan.c
  entry/bare.c entry/named.c entry/run-driver.c
  entry/afl/init.c entry/afl/loop.c entry/afl/testcase.c)
add_library(bunny-optional STATIC ${optional_sources})
add_library(bunny-driver STATIC ${optional_sources} entry/main.c)

add_executable(bunny-runner entry/runner.c)
target_link_libraries(bunny-runner PRIVATE bunny)
add_executable(bunny-js entry/script/launcher.c)
target_link_libraries(bunny-js PRIVATE bunny)

add_library(bunny-script-host MODULE entry/script/host.c)
set_target_properties(bunny-script-host PROPERTIES PREFIX "" SUFFIX ".node")
target_include_directories(bunny-script-host SYSTEM PRIVATE ${NODE_HEADERS})
target_compile_definitions(bunny-script-host PRIVATE NAPI_VERSION=8)
target_link_libraries(bunny-script-host PRIVATE bunny)

# A probe interrupts the user's code without saving vector registers, so nothing it runs may touch one, or call
# into the C library's string functions, which do.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(${probe_sources} PROPERTIES COMPILE_OPTIONS "-mgeneral-regs-only;-ffreestanding;-fno-plt")
endif()
