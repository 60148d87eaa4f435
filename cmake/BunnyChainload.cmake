# Loads the toolchain file named by BUNNY_CHAINLOAD_TOOLCHAIN_FILE, each time CMake loads ours.

# Naming our file on the command line overrides a preset's, which the project still needs.
if(NOT DEFINED BUNNY_CHAINLOAD_TOOLCHAIN_FILE
   AND (EXISTS "${CMAKE_SOURCE_DIR}/CMakePresets.json" OR EXISTS "${CMAKE_SOURCE_DIR}/CMakeUserPresets.json"))
  execute_process(COMMAND node "${CMAKE_CURRENT_LIST_DIR}/../dist/cli/for-cmake.js" preset "${CMAKE_SOURCE_DIR}"
                  OUTPUT_VARIABLE _bunny_other OUTPUT_STRIP_TRAILING_WHITESPACE)
  # It may be the file that has just included ours.
  get_filename_component(_bunny_other_name "${_bunny_other}" NAME)
  get_filename_component(_bunny_own_name "${CMAKE_TOOLCHAIN_FILE}" NAME)
  if(_bunny_other AND NOT _bunny_other_name STREQUAL _bunny_own_name)
    message(STATUS "Bunny: loading the preset's ${_bunny_other} too, as BUNNY_CHAINLOAD_TOOLCHAIN_FILE")
    set(BUNNY_CHAINLOAD_TOOLCHAIN_FILE "${_bunny_other}" CACHE FILEPATH "Another toolchain file to load")
  endif()
endif()

# The other file may be set up to chain-load ours in turn.
if(BUNNY_CHAINLOAD_TOOLCHAIN_FILE AND NOT _bunny_is_chainloading)
  # As CMake looks for a toolchain file: in the build folder, then in the source folder.
  get_filename_component(_bunny_other "${BUNNY_CHAINLOAD_TOOLCHAIN_FILE}" ABSOLUTE BASE_DIR "${CMAKE_BINARY_DIR}")
  if(NOT EXISTS "${_bunny_other}")
    get_filename_component(_bunny_other "${BUNNY_CHAINLOAD_TOOLCHAIN_FILE}" ABSOLUTE BASE_DIR "${CMAKE_SOURCE_DIR}")
  endif()
  if(NOT EXISTS "${_bunny_other}")
    message(FATAL_ERROR "BUNNY_CHAINLOAD_TOOLCHAIN_FILE names ${BUNNY_CHAINLOAD_TOOLCHAIN_FILE}, which is in neither "
                        "the build folder nor the source folder. Give its absolute path.")
  endif()
  # try_compile runs in other folders, so it must be handed the absolute path.
  set(BUNNY_CHAINLOAD_TOOLCHAIN_FILE "${_bunny_other}")

  set(_bunny_is_chainloading TRUE)
  set(_bunny_forwarded "${CMAKE_TRY_COMPILE_PLATFORM_VARIABLES}")
  include("${BUNNY_CHAINLOAD_TOOLCHAIN_FILE}" NO_POLICY_SCOPE)
  # Some toolchain files overwrite this list, which an outer one may have filled.
  list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES ${_bunny_forwarded} BUNNY_CHAINLOAD_TOOLCHAIN_FILE)
  list(REMOVE_DUPLICATES CMAKE_TRY_COMPILE_PLATFORM_VARIABLES)
  unset(_bunny_is_chainloading)
endif()
