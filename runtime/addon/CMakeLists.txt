add_library(bunny-addon MODULE addon.cc layout.cc)
set_target_properties(bunny-addon PROPERTIES PREFIX "" OUTPUT_NAME bunny SUFFIX ".node" CXX_VISIBILITY_PRESET hidden)
target_include_directories(bunny-addon SYSTEM PRIVATE ${NODE_HEADERS})
target_compile_definitions(bunny-addon PRIVATE NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS)
