set(CMAKE_C_VISIBILITY_PRESET hidden)
add_compile_definitions(_GNU_SOURCE)

set(probe_sources probe.c record.c ring.c watch.c)
add_library(bunny STATIC
  ${probe_sources} activity.c batch.c channel.c children.c connection.c crash.c delivery.c dialogue.c parts.c
  reached.c registry.c scan.c server.c)
add_library(bunny-driver STATIC driver.c)
add_executable(bunny-runner runner.c)
target_link_libraries(bunny-runner PRIVATE bunny -pthread)

# A probe interrupts the user's code without saving vector registers, so nothing it runs may touch one, or call
# into the C library's string functions, which do.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(${probe_sources} PROPERTIES COMPILE_OPTIONS "-mgeneral-regs-only;-ffreestanding;-fno-plt")
endif()
