# The parts that bunny-cc links into every executable and shared library, each of which gets a private copy.
set(CMAKE_C_VISIBILITY_PRESET hidden)

add_library(bunny-padding STATIC padding.c)
add_library(bunny-hooks STATIC comparisons.c hooked-unit.c inline-counters.c trace-pc.c)

# Binutils before 2.36 lacks the section flag that exempts the padding from --gc-sections.
include(CheckCSourceCompiles)
set(CMAKE_REQUIRED_QUIET ON)
check_c_source_compiles([[__asm__(".pushsection kept, \"awR\"\n.popsection"); int main(void) { return 0; }]] BUNNY_HAS_RETAIN)
if(BUNNY_HAS_RETAIN)
  add_compile_definitions(BUNNY_HAS_RETAIN)
endif()
