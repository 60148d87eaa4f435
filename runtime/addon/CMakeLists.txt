add_library(bunny-addon MODULE addon.cc layout.cc)
set_target_properties(bunny-addon PROPERTIES PREFIX "" OUTPUT_NAME bunny SUFFIX ".node" CXX_VISIBILITY_PRESET hidden)
target_include_directories(bunny-addon SYSTEM PRIVATE ${CMAKE_JS_INC})
target_compile_definitions(bunny-addon PRIVATE NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS)
