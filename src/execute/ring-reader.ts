import { layout, PROTOCOL } from "./addon.js";
import type { SharedMemory } from "./shared-memory.js";
import { isRunning } from "./target-process.js";

const SLOT_SIZE = layout.event.sizeof;
const SLOTS = PROTOCOL.RING_SLOTS;
const LAPS = 2 ** 32 / SLOTS;
const STACK_VALUE = 3;

/** The event being read. It is a window on the ring, so a listener copies what it wants to keep. */
export class RingEvent {
  /** Byte offset of the slot in the ring. */
  at = 0;
  private readonly view: DataView;

  constructor(private readonly ring: Uint8Array) {
    this.view = new DataView(ring.buffer, ring.byteOffset, ring.byteLength);
  }

  get site(): number {
    return this.word(layout.event.site.offset);
  }

  get pid(): number {
    return this.word(layout.event.pid.offset);
  }

  get tid(): number {
    return this.word(layout.event.tid.offset);
  }

  /** The writer's stack pointer: lower is deeper. */
  get stack(): number {
    return this.high(STACK_VALUE) * 2 ** 32 + this.low(STACK_VALUE);
  }

  low(slot: number): number {
    return this.word(layout.event.data.offset + slot * 8);
  }

  high(slot: number): number {
    return this.word(layout.event.data.offset + slot * 8 + 4);
  }

  unsigned(slot: number): bigint {
    return this.view.getBigUint64(this.at + layout.event.data.offset + slot * 8, true);
  }

  float(slot: number): number {
    return this.view.getFloat64(this.at + layout.event.data.offset + slot * 8, true);
  }

  deliverTo(listener: RingListener): void {
    const type = this.ring[this.at + layout.event.type.offset];
    if (type === PROTOCOL.EVENT_VALUES) listener.values(this);
    else if (type === PROTOCOL.EVENT_INPUT) listener.input?.(this.site);
    else if (type === PROTOCOL.EVENT_EXIT) listener.exit?.(this.site);
    else if (type === PROTOCOL.EVENT_BYTES_OF) {
      const start = this.at + layout.event.data.offset;
      const length = Math.min(this.view.getUint16(this.at + layout.event.length.offset, true), PROTOCOL.EVENT_BYTES);
      listener.bytes?.(
        this,
        this.ring[this.at + layout.event.operand.offset],
        this.ring.subarray(start, start + length),
      );
    }
  }

  private word(offset: number): number {
    return this.view.getUint32(this.at + offset, true);
  }
}

export interface RingListener {
  /** Input number `index` of the batch starts. */
  input?(index: number): void;
  values(event: RingEvent): void;
  /** A program with its own main has ended. */
  exit?(waitStatus: number): void;
  /** The next piece of what value number `operand` of that thread's last event points to. */
  bytes?(event: RingEvent, operand: number, piece: Uint8Array): void;
}

/** The reading side of the event ring; runtime/probes/ring.c is the writing side. */
export class RingReader {
  private tail = 0;
  /** What a slot's state becomes once it is read: free, in the next lap. */
  private freeState = 1n << 32n;
  private readonly states: Uint32Array;
  private readonly wholeStates: BigUint64Array;
  private readonly event: RingEvent;

  constructor(private readonly memory: SharedMemory) {
    this.states = new Uint32Array(memory.ring.buffer, memory.ring.byteOffset, memory.ring.byteLength >> 2);
    this.wholeStates = new BigUint64Array(memory.ring.buffer, memory.ring.byteOffset, memory.ring.byteLength >> 3);
    this.event = new RingEvent(memory.ring);
    memory.set("ring_has_reader", 1);
  }

  /** Reads whole events in order, at most one lap of them, and returns how many slots that freed. */
  drain(listener: RingListener | undefined): number {
    const { states, event } = this;
    for (let freed = 0; freed < SLOTS; freed++) {
      event.at = (this.tail % SLOTS) * SLOT_SIZE;
      const state = (event.at + layout.event.state.offset) >> 2;
      const writer = Atomics.load(states, state);
      if (writer === PROTOCOL.SLOT_READY) {
        if (listener) event.deliverTo(listener);
      } else if (writer === 0 || isRunning(writer)) {
        return freed;
      } else if (Atomics.load(states, state) !== writer) {
        // It finished the event just before it ended.
        continue;
      } else {
        // It was killed in mid-event, perhaps before it could move the head on.
        this.memory.replace("ring_head", this.tail, this.tail + 1);
      }
      Atomics.store(this.wholeStates, state >> 1, this.freeState);
      this.tail = (this.tail + 1) >>> 0;
      if (this.tail % SLOTS === 0) this.freeState = BigInt((this.tail / SLOTS + 1) % LAPS) << 32n;
    }
    return SLOTS;
  }
}
