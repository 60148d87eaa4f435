# Runs at the end of the first project(), in place of the user's CMAKE_PROJECT_INCLUDE. A C project may ship a C++
# harness, and no language can be enabled as late as added harnesses are declared.

set(CMAKE_PROJECT_INCLUDE "${_bunny_users_project_include}")
include("${CMAKE_BINARY_DIR}/bunny-harnesses/languages.cmake")
foreach(_bunny_included IN LISTS CMAKE_PROJECT_INCLUDE)
  include("${_bunny_included}" NO_POLICY_SCOPE)
endforeach()
