import { Ring, TypedRing } from 'ringlet'
import { STORAGES } from './storage'

/** Ring, and TypedRing on each storage, behind one way to make an empty ring. */
export const SUBJECTS = [
  { name: 'Ring', storage: 'heap', typed: false, create: (capacity, options) => new Ring(capacity, options) },
  ...STORAGES.map((storage) => ({
    name: `TypedRing, ${storage}`,
    storage,
    typed: true,
    create: (capacity, options) =>
      storage === 'adopted' && capacity < Infinity
        ? TypedRing.over(new Float64Array(capacity + 2).subarray(1, -1), 0, options)
        : new TypedRing(Float64Array, capacity, options),
  })),
]
