# The parts that bunny-cc adds to a link. Every executable and shared library gets a private copy of the first two.
set(CMAKE_C_VISIBILITY_PRESET hidden)

add_library(bunny-hooks STATIC comparisons.c globals.c hooked-unit.c inline-counters.c trace-pc.c)
add_library(bunny-padding STATIC padding.c)
add_library(bunny-leak-options STATIC leak-options.c)
add_library(bunny-print-hook STATIC print-hook.c)

# Binutils before 2.36 lacks the section flag that exempts the padding from --gc-sections.
include(CheckSourceCompiles)
set(CMAKE_REQUIRED_QUIET ON)
check_source_compiles(C [[__asm__(".pushsection kept, \"awR\"; .popsection"); int main(void) { return 0; }]]
                      BUNNY_CAN_RETAIN)
if(BUNNY_CAN_RETAIN)
  add_compile_definitions(BUNNY_CAN_RETAIN)
endif()

# These are always linked whole, so each becomes one object. From an archive, the runtime's entry points would also be
# hidden from shared libraries by a project's --exclude-libs.
foreach(name bunny bunny-padding bunny-leak-options bunny-print-hook)
  set(object "${CMAKE_ARCHIVE_OUTPUT_DIRECTORY}/${name}.o")
  add_custom_command(OUTPUT "${object}"
    COMMAND "${CMAKE_LINKER}" -r --whole-archive "$<TARGET_FILE:${name}>" -o "${object}"
    DEPENDS ${name} VERBATIM)
  add_custom_target(${name}-object ALL DEPENDS "${object}")
endforeach()
