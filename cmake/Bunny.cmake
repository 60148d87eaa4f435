# Bunny's CMake module. It waits for the end of the top CMakeLists.txt, then instruments every target and gives every
# executable a fuzz-<name>. By then nothing the project does to flags or launchers can undo it.

get_property(_bunny_is_loaded GLOBAL PROPERTY _BUNNY_ROOT SET)
if(_bunny_is_loaded)
  return()
endif()

# Functions keep the policies they were defined under, whatever version the project asks for.
cmake_policy(PUSH)
cmake_policy(VERSION 3.21)

# A global property, because this file may be loaded in a scope that ends before the project does.
get_filename_component(_bunny_root "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)
set_property(GLOBAL PROPERTY _BUNNY_ROOT "${_bunny_root}")

include("${CMAKE_CURRENT_LIST_DIR}/BunnyAddedHarnesses.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/BunnyCampaigns.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/BunnyFuzzTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/BunnyInstrument.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/BunnyOtherEngine.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/BunnyProject.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/BunnyScan.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/BunnySettings.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/BunnySwitches.cmake")

# The targets of a folder, and of all below it, whose type matches.
function(_bunny_list_targets folder types result)
  get_property(targets DIRECTORY "${folder}" PROPERTY BUILDSYSTEM_TARGETS)
  set(built "")
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    if(type MATCHES "${types}")
      list(APPEND built ${target})
    endif()
  endforeach()
  get_property(subfolders DIRECTORY "${folder}" PROPERTY SUBDIRECTORIES)
  foreach(subfolder IN LISTS subfolders)
    _bunny_list_targets("${subfolder}" "${types}" below)
    list(APPEND built ${below})
  endforeach()
  set(${result} "${built}" PARENT_SCOPE)
endfunction()

# A variable's value at the end of the folder that declared the target.
function(_bunny_get_folder_variable target name result)
  get_target_property(folder ${target} BINARY_DIR)
  get_directory_property(value DIRECTORY "${folder}" DEFINITION ${name})
  set(${result} "${value}" PARENT_SCOPE)
endfunction()

function(_bunny_finish turn)
  # The project's own deferred calls may add targets. One that also insists on being last must not keep us for ever.
  cmake_language(DEFER GET_CALL_IDS pending)
  if(pending AND turn LESS 8)
    math(EXPR turn "${turn} + 1")
    cmake_language(EVAL CODE "cmake_language(DEFER CALL _bunny_finish ${turn})")
    return()
  endif()

  include("${CMAKE_BINARY_DIR}/bunny-harnesses/harnesses.cmake" OPTIONAL)

  _bunny_list_targets("${CMAKE_SOURCE_DIR}" "^(EXECUTABLE|(STATIC|SHARED|MODULE|OBJECT)_LIBRARY)$" targets)
  get_property(is_probe GLOBAL PROPERTY IN_TRY_COMPILE)
  _bunny_get_setting(LIB_FUZZING_ENGINE "Another fuzzing engine to link harnesses with" engine)
  # gcc has no libFuzzer, so there the variable can only be meant to make a project declare its harnesses.
  if(engine MATCHES "^-fsanitize=fuzzer" AND "${CMAKE_C_COMPILER_ID} ${CMAKE_CXX_COMPILER_ID}" MATCHES "GNU")
    set(engine "")
  endif()
  if(NOT engine STREQUAL "")
    if(NOT is_probe)
      _bunny_build_for_other_engine("${targets}" "${engine}")
    endif()
    return()
  endif()
  if(is_probe)
    _bunny_prepare_probe("${targets}")
    return()
  endif()

  _bunny_check_setup("${targets}")
  _bunny_instrument("${targets}")
  _bunny_name_external_projects()
  _bunny_describe_project("${targets}")
  _bunny_add_campaigns("${targets}")
  _bunny_list_goals()
endfunction()

if(EXISTS "${CMAKE_BINARY_DIR}/bunny-harnesses/languages.cmake")
  set(_bunny_users_project_include "${CMAKE_PROJECT_INCLUDE}")
  set(CMAKE_PROJECT_INCLUDE "${CMAKE_CURRENT_LIST_DIR}/BunnyAddedLanguages.cmake")
endif()

cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL _bunny_finish 0)

cmake_policy(POP)
