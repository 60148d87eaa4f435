#include "layout.h"

#include "../protocol.h"

#include <cstddef>

#define CONSTANT(name) constants[#name] = static_cast<double>(BUNNY_##name)
#define STRUCT(name)                                                                                                   \
  Napi::Object name = Napi::Object::New(env);                                                                          \
  layout[#name] = name;                                                                                                \
  name["sizeof"] = sizeof(bunny_##name)
#define FIELD(owner, name) owner[#name] = Field(env, offsetof(bunny_##owner, name), sizeof(bunny_##owner::name))

static Napi::Object Field(Napi::Env env, size_t offset, size_t size) {
  Napi::Object field = Napi::Object::New(env);
  field["offset"] = offset;
  field["size"] = size;
  return field;
}

static void DescribeAdditions(Napi::Env env, Napi::Object layout) {
  Napi::Object constants = Napi::Object::New(env);
  layout["constants"] = constants;
  CONSTANT(RUNTIME_VERSION);
  CONSTANT(MAX_OPTIONS);
  CONSTANT(BATCH_EXIT);
  CONSTANT(GATE_GREATEST);
  CONSTANT(SANITIZER_ADDRESS);
  CONSTANT(SANITIZER_MEMORY);
  CONSTANT(SANITIZER_THREAD);
  CONSTANT(SANITIZER_LEAK);
  CONSTANT(SANITIZER_UNDEFINED);
  CONSTANT(INPUT_TAKEN);
  CONSTANT(INPUT_IN_BUFFER);
  CONSTANT(INPUT_SIZED_EARLY);
  CONSTANT(RERUN_ALLOWED);
  CONSTANT(RERUN_NEEDS_FILE);
  CONSTANT(CLEAN_TIME);
  CONSTANT(FORKS_THREAD);
  CONSTANT(FORKS_PROCESS);
  CONSTANT(FORKS_SOCKET);
  CONSTANT(FORKS_CALL);
  CONSTANT(FORKS_MEMORY);
  CONSTANT(FORKS_DIFFERENCE);
  CONSTANT(FORKS_SANITIZER);
  CONSTANT(FORKS_UNSUPPORTED);

  STRUCT(shared);
  FIELD(shared, additions);
  FIELD(shared, built_in_options);
  FIELD(shared, work_root);
  FIELD(shared, work_folder);

  STRUCT(additions);
  FIELD(additions, engine_pid);
  FIELD(additions, report_fd);
  FIELD(additions, report_inode);
  FIELD(additions, stdin_inode);
  FIELD(additions, knows_options);
  FIELD(additions, has_options);
  FIELD(additions, has_suppressions);
  FIELD(additions, sanitizers);
  FIELD(additions, is_heap_watched);
  FIELD(additions, input_use);
  FIELD(additions, has_lost_doorbell);
  FIELD(additions, leaked_descriptors);
  FIELD(additions, rerun);
  FIELD(additions, reruns);
  FIELD(additions, fork_reason);
  FIELD(additions, refused_call);
  FIELD(additions, block_limit_kb);
}

Napi::Object DescribeLayout(Napi::Env env) {
  Napi::Object layout = Napi::Object::New(env);
  Napi::Object constants = Napi::Object::New(env);
  layout["constants"] = constants;
  CONSTANT(PROTOCOL_VERSION);
  CONSTANT(MEMORY_FD);
  CONSTANT(DOORBELL_FD);
  CONSTANT(SIGNAL_INTERRUPT);
  CONSTANT(SIGNAL_SHUTDOWN);
  CONSTANT(MAX_BATCH);
  CONSTANT(MAX_INPUT);
  CONSTANT(MAX_UNITS);
  CONSTANT(MAX_KEPT);
  CONSTANT(EXACT_COUNTS);
  CONSTANT(BANDS_PER_DOUBLING);
  CONSTANT(RING_SLOTS);
  CONSTANT(EVENT_BYTES);
  CONSTANT(SLOT_READY);
  CONSTANT(PROBE_KINDS);
  CONSTANT(GATE_RECORD);
  CONSTANT(GATE_WATCH);
  CONSTANT(GATE_VALUE);
  CONSTANT(OUTCOME_LESS);
  CONSTANT(OUTCOME_EQUAL);
  CONSTANT(OUTCOME_GREATER);
  CONSTANT(DELIVER_STDIN);
  CONSTANT(DELIVER_FILE);
  CONSTANT(DELIVER_TCP);
  CONSTANT(DELIVER_UDP);
  CONSTANT(DELIVER_LISTEN);
  CONSTANT(CONTACT_LIMIT_SECONDS);
  CONSTANT(MAX_PARTS);
  CONSTANT(PART_NEXT);
  CONSTANT(PART_REST);
  CONSTANT(PART_SEPARATOR);
  CONSTANT(BATCH_TIMED);
  CONSTANT(BATCH_PATHS);
  CONSTANT(BATCH_TRACED);
  CONSTANT(BATCH_RETIRE);
  CONSTANT(BATCH_LAZY);
  CONSTANT(KNOWN_CRASH_SLOTS);
  CONSTANT(SAMPLE_EVERY);
  CONSTANT(BATCH_EVERY_FIND);
  CONSTANT(BATCH_MUTATE);
  CONSTANT(TRAIT_HARNESS);
  CONSTANT(TRAIT_AFL_LOOP);
  CONSTANT(TRAIT_NAMED);
  CONSTANT(TRAIT_SCRIPT);
  CONSTANT(TRAIT_MUTATOR);
  CONSTANT(TRAIT_CROSSOVER);
  CONSTANT(LEAKS_IGNORE);
  CONSTANT(LEAKS_SUSPECT);
  CONSTANT(LEAKS_CHECK);
  CONSTANT(GUARD);
  CONSTANT(EVENT_VALUES);
  CONSTANT(EVENT_BYTES_OF);
  CONSTANT(EVENT_INPUT);
  CONSTANT(EVENT_EXIT);

  STRUCT(shared);
  FIELD(shared, control);
  FIELD(shared, kind_gates);
  FIELD(shared, input_path);
  FIELD(shared, kept);
  FIELD(shared, offsets);
  FIELD(shared, paths);
  FIELD(shared, units);
  FIELD(shared, limits);
  FIELD(shared, hits);
  FIELD(shared, gates);
  FIELD(shared, probe_kinds);
  FIELD(shared, outcomes);
  FIELD(shared, watched);
  FIELD(shared, ring);
  FIELD(shared, finds);
  FIELD(shared, inputs);
  FIELD(shared, counters);
  FIELD(shared, host);
  FIELD(shared, part_sizes);
  FIELD(shared, fixed_parts);
  FIELD(shared, tables);
  FIELD(shared, control_guard);
  FIELD(shared, registry_guard);
  FIELD(shared, input_guard);
  FIELD(shared, suspects);
  FIELD(shared, glimpsed);
  FIELD(shared, known_crashes);
  FIELD(shared, mutants);
  FIELD(shared, draft);

  STRUCT(control);
  FIELD(control, engine_version);
  FIELD(control, runtime_version);
  FIELD(control, server_pid);
  FIELD(control, traits);
  FIELD(control, registry_overflowed);
  FIELD(control, delivery);
  FIELD(control, memory_limit_kb);
  FIELD(control, port);
  FIELD(control, patience_ms);
  FIELD(control, part_count);
  FIELD(control, calls_per_thread);
  FIELD(control, awaiting_contact);
  FIELD(control, skipped_calls);
  FIELD(control, requested);
  FIELD(control, count);
  FIELD(control, flags);
  FIELD(control, stop);
  FIELD(control, gate_generation);
  FIELD(control, records_per_site);
  FIELD(control, kept_count);
  FIELD(control, kept_length);
  FIELD(control, completed);
  FIELD(control, next);
  FIELD(control, started);
  FIELD(control, worker_pid);
  FIELD(control, cpu);
  FIELD(control, faulted);
  FIELD(control, wait_status);
  FIELD(control, crashed_pid);
  FIELD(control, peak_memory_kb);
  FIELD(control, delivery_errno);
  FIELD(control, find_words);
  FIELD(control, sampled_runs);
  FIELD(control, unit_count);
  FIELD(control, ring_head);
  FIELD(control, ring_has_reader);
  FIELD(control, leak_mode);
  FIELD(control, samples_left);
  FIELD(control, mutation_seed);
  FIELD(control, longest_mutant);
  FIELD(control, rejected_runs);
  FIELD(control, last_rejection);
  FIELD(control, suspect_count);
  FIELD(control, crash_signature);
  FIELD(control, skipped_crashes);
  FIELD(control, is_handing_over);
  FIELD(control, draft_wanted);
  FIELD(control, draft_size);
  FIELD(control, draft_limit);
  FIELD(control, registry_lock);

  STRUCT(unit_record);
  FIELD(unit_record, first_counter);
  FIELD(unit_record, counter_count);
  FIELD(unit_record, first_probe);
  FIELD(unit_record, probe_count);
  FIELD(unit_record, table_offset);
  FIELD(unit_record, table_size);
  FIELD(unit_record, check);

  STRUCT(find);
  FIELD(find, input);
  FIELD(find, nanoseconds);
  FIELD(find, raised);
  FIELD(find, touched);
  FIELD(find, values);

  STRUCT(event);
  FIELD(event, state);
  FIELD(event, site);
  FIELD(event, pid);
  FIELD(event, tid);
  FIELD(event, type);
  FIELD(event, operand);
  FIELD(event, length);
  FIELD(event, data);

  Napi::Object later = Napi::Object::New(env);
  layout["later"] = later;
  DescribeAdditions(env, later);
  return layout;
}
