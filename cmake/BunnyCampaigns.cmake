# The build targets that run Bunny (fuzz, fuzz-<name>, bundle-<name>) and the tests that replay (replay-<name>).

function(_bunny_add_campaigns targets)
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    get_property(stage TARGET ${target} PROPERTY _BUNNY_ADDED_AS)
    if(type STREQUAL "EXECUTABLE" AND NOT stage STREQUAL "TRIAL")
      _bunny_add_campaigns_of(${target} "${targets}")
    endif()
  endforeach()
  _bunny_add_suite()
endfunction()

function(_bunny_add_campaigns_of executable targets)
  _bunny_scan_executable(${executable} names is_harness has_main)
  _bunny_scan_sources(${executable} contents)
  _bunny_get_role(${executable} role)
  get_property(is_declared TARGET ${executable} PROPERTY _BUNNY_IS_DECLARED)
  get_property(is_added TARGET ${executable} PROPERTY _BUNNY_ADDED_AS)
  if(is_added)
    set(standing ADDED)
  elseif(is_declared AND (is_harness OR has_main OR NOT names))
    set(standing DECLARED)
  elseif(role STREQUAL "DEPENDENCY")
    set(standing DEPENDENCY)
  elseif(is_harness OR "harness" IN_LIST contents OR "driver" IN_LIST contents)
    set(standing FOUND)
  elseif(is_declared)
    set(standing HARNESS)
  elseif(role STREQUAL "TEST")
    set(standing TEST)
  elseif("reads" IN_LIST contents)
    set(standing READER)
  else()
    set(standing PROGRAM)
  endif()
  if(NOT executable IN_LIST names)
    _bunny_add_campaign(${executable} ${executable} "" ${standing})
  endif()

  foreach(name IN LISTS names)
    set(label ${name})
    get_property(labels GLOBAL PROPERTY _BUNNY_LABELS)
    set(type "")
    if(name IN_LIST targets AND NOT name STREQUAL executable)
      get_target_property(type ${name} TYPE)
    endif()
    if(name IN_LIST labels OR type STREQUAL "EXECUTABLE")
      set(label ${executable}-${name})
    endif()
    _bunny_add_campaign(${label} ${executable} ${name} DECLARED)
  endforeach()
endfunction()

# Ours give way to the project's own.
function(_bunny_free_name wanted result)
  if(TARGET ${wanted})
    message(STATUS "Bunny: the project has its own ${wanted}; use bunny-${wanted} for Bunny's")
    set(wanted bunny-${wanted})
  endif()
  set(${result} ${wanted} PARENT_SCOPE)
endfunction()

# `label` names the goals and the output folder. `name` is that of a named target, or empty. `fuzz` runs a target
# whose `standing` is DECLARED, FOUND (a harness that the project says nothing about) or ADDED (by `bunny harness`).
# Any other is the rank that _bunny_list_goals gives it.
function(_bunny_add_campaign label executable name standing)
  get_property(root GLOBAL PROPERTY _BUNNY_ROOT)
  get_property(args TARGET ${executable} PROPERTY _BUNNY_ARGS)
  get_property(seeds TARGET ${executable} PROPERTY _BUNNY_SEEDS)
  get_property(dictionaries TARGET ${executable} PROPERTY _BUNNY_DICTIONARY)
  list(TRANSFORM seeds PREPEND --seeds= OUTPUT_VARIABLE seed_options)
  list(TRANSFORM dictionaries PREPEND --dict= OUTPUT_VARIABLE dictionary_options)
  get_property(source_root GLOBAL PROPERTY _BUNNY_SOURCE_ROOT)
  get_property(source TARGET ${executable} PROPERTY _BUNNY_HARNESS_SOURCE)
  list(APPEND seed_options "--project=${source_root}")
  if(source)
    list(APPEND seed_options "--harness-source=${source}")
  endif()
  set(out "${CMAKE_BINARY_DIR}/bunny-out/${label}")
  set(environment "")
  if(NOT name STREQUAL "")
    set(environment env FUZZER=${name})
  endif()
  set(runner ${environment} "${root}/toolchain/bunny-campaign" "${_BUNNY_NODE}")

  _bunny_free_name(fuzz-${label} goal)
  add_custom_target(${goal}
    COMMAND ${runner} fuzz --out "${out}" ${seed_options} ${dictionary_options} -- "$<TARGET_FILE:${executable}>" ${args}
    WORKING_DIRECTORY "${CMAKE_BINARY_DIR}" COMMENT "Fuzzing ${label}" USES_TERMINAL VERBATIM)
  _bunny_free_name(bundle-${label} bundle)
  add_custom_target(${bundle}
    COMMAND ${runner} pack --out "${out}.tar.gz" ${seed_options} ${dictionary_options}
            -- "$<TARGET_FILE:${executable}>" ${args}
    WORKING_DIRECTORY "${CMAKE_BINARY_DIR}" COMMENT "Packing ${label}" USES_TERMINAL VERBATIM)
  add_dependencies(${goal} ${executable})
  add_dependencies(${bundle} ${executable})
  set_property(GLOBAL APPEND PROPERTY _BUNNY_LABELS ${label})
  if(NOT standing MATCHES "DECLARED|FOUND|ADDED")
    set_property(GLOBAL APPEND PROPERTY _BUNNY_${standing}_GOALS ${goal})
    return()
  endif()
  set_property(GLOBAL APPEND PROPERTY _BUNNY_HARNESS_GOALS ${goal})

  # The sources may only mention a harness, and then the program's main is not ours to start.
  if(standing STREQUAL "FOUND")
    set(environment env BUNNY_ONLY_HARNESS=1)
  endif()
  # An added harness is no part of the default build.
  if(NOT standing STREQUAL "ADDED")
    add_test(NAME replay-${label}
      COMMAND ${environment} "${_BUNNY_NODE}" "${root}/dist/cli/bunny.js" replay --out "${out}" ${seeds}
              -- "$<TARGET_FILE:${executable}>" ${args}
      WORKING_DIRECTORY "${CMAKE_BINARY_DIR}")
    set_tests_properties(replay-${label} PROPERTIES LABELS fuzz)
    if(environment)
      set_tests_properties(replay-${label} PROPERTIES SKIP_REGULAR_EXPRESSION "bunny: No testing callback found")
    endif()
  endif()

  # For src/cli/suite-file.ts.
  set(entry "target ${label}\nprogram $<TARGET_FILE:${executable}>\nname ${name}\nstanding ${standing}\nsource ${source}\n")
  foreach(kind args seeds dictionaries)
    foreach(item IN LISTS ${kind})
      if(NOT item STREQUAL "")
        string(APPEND entry "${kind} ${item}\n")
      endif()
    endforeach()
  endforeach()
  set_property(GLOBAL APPEND_STRING PROPERTY _BUNNY_SUITE_ENTRIES "${entry}")
  set_property(GLOBAL APPEND PROPERTY _BUNNY_SUITE_EXECUTABLES ${executable})
endfunction()

# `fuzz` runs the declared targets and the harnesses, or says what to do if there are none.
function(_bunny_add_suite)
  get_property(root GLOBAL PROPERTY _BUNNY_ROOT)
  get_property(source_root GLOBAL PROPERTY _BUNNY_SOURCE_ROOT)
  get_property(entries GLOBAL PROPERTY _BUNNY_SUITE_ENTRIES)
  get_property(executables GLOBAL PROPERTY _BUNNY_SUITE_EXECUTABLES)

  set(list_file "${CMAKE_BINARY_DIR}/CMakeFiles/Bunny/targets$<CONFIG>.txt")
  file(GENERATE OUTPUT "${list_file}" CONTENT "${entries}")
  _bunny_free_name(fuzz goal)
  add_custom_target(${goal}
    COMMAND "${root}/toolchain/bunny-campaign" "${_BUNNY_NODE}" suite --out "${CMAKE_BINARY_DIR}/bunny-out"
            "--project=${source_root}" -- "${list_file}"
    WORKING_DIRECTORY "${CMAKE_BINARY_DIR}" COMMENT "Fuzzing every target" USES_TERMINAL VERBATIM)
  if(NOT executables)
    return()
  endif()
  add_dependencies(${goal} ${executables})
  # It takes effect only outside a function, and would take the name `test` from a project that uses it.
  if(NOT TARGET test)
    cmake_language(DEFER CALL enable_testing)
  endif()
endfunction()
