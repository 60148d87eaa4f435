# Include this in a Makefile (GNU make), and `make fuzz-<program>` builds <program> instrumented and fuzzes it.
# `make bundle-<program>` packs it instead. Every other goal builds as it did before. See docs/building.md.

ifndef bunny_toolchain

bunny_hash := \#
bunny_quote = '$(subst ','\'',$1)'

# MAKEFILE_LIST ends with our own path, but does not say where a path with spaces starts.
bunny_toolchain := $(shell list=$(call bunny_quote,$(MAKEFILE_LIST)); \
  while [ ! -f "$$list" ] && [ "$$list" != "$${list$(bunny_hash)* }" ]; do list=$${list$(bunny_hash)* }; done; \
  dirname "$$(readlink -f "$$list")")
bunny_make = $(call bunny_quote,$(bunny_toolchain)/bunny-make)

# The project may have programs and objects of its own whose names start with fuzz-.
bunny_is_built_from_source = $(wildcard $(addprefix $(patsubst %.o,%,$1),.c .cc .cpp .cxx))
bunny_goals := $(foreach goal,$(filter fuzz-% bundle-%,$(MAKECMDGOALS)),$(if $(call bunny_is_built_from_source,$(goal)),,$(goal)))

bunny_is_dry_run = $(strip $(foreach flag,n q t,$(findstring $(flag),$(firstword -$(MAKEFLAGS)))))
bunny_flags = $(CFLAGS) $(LDFLAGS)
bunny_settings = $(foreach name,CC CXX bunny_flags BUNNY_SANITIZE BUNNY_INCLUDE BUNNY_EXCLUDE BUNNY_STRICT \
  BUNNY_TIME BUNNY_JOBS BUNNY_SINCE BUNNY_FLAGS BUNNY_ARGS BUNNY_SEEDS BUNNY_DICTIONARY,$(name)=$(call bunny_quote,$($(name))))

# A pattern rule, though it matches one name, so that it is never the default goal and yields to a rule of the project's.
define bunny_rule
$2%$1: bunny-always
	@$$(if $$(bunny_is_dry_run),:) $$(bunny_settings) $$(bunny_make) build $$(call bunny_quote,$1) $$(MAKE) -f $$(firstword $$(MAKEFILE_LIST))
	@$$(bunny_settings) $$(bunny_make) $2 $$(call bunny_quote,$1)
endef

ifndef BUNNY_JOURNAL
.PHONY: bunny-always
$(foreach verb,fuzz bundle,$(foreach goal,$(filter $(verb)-%,$(bunny_goals)),$(eval $(call bunny_rule,$(goal:$(verb)-%=%),$(verb)))))

# A plain build must not take instrumented objects for its own.
ifneq ($(if $(bunny_is_dry_run),,$(wildcard bunny-out/.make)),)
ifneq ($(filter-out $(bunny_goals),$(or $(MAKECMDGOALS),default)),)
$(shell $(bunny_make) retire)
endif
endif
endif

endif
