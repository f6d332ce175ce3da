// State that outlives a screen.
import { useLayoutEffect, useState } from 'preact/hooks';
import { Emitter } from '../common/emitter.js';

export class SharedState<Value> {
  readonly changed = new Emitter();
  value: Value;

  constructor(value: Value) {
    this.value = value;
  }

  set(value: Value): void {
    this.value = value;
    this.changed.emit();
  }
}

export function useShared<Value>(state: SharedState<Value>): Value {
  const [, show] = useState(state.value);
  useLayoutEffect(() => {
    show(state.value);
    return state.changed.on(() => show(state.value));
  }, [state]);
  return state.value;
}
