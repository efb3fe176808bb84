import { ByteRing, RecordRing } from 'ringlet'

/** Guard bytes on either side make the array's own offset matter. */
const adoptable = (size) => Buffer.alloc(size + 6).subarray(3, -3)

export function byteRing(storage, capacity, options) {
  return storage === 'adopted' ? ByteRing.over(adoptable(capacity), 0, options) : new ByteRing(capacity, options)
}

export function recordRing(storage, size, capacity, options) {
  if (storage === 'adopted') return RecordRing.over(size, adoptable(size * capacity), 0, options)
  return new RecordRing(size, capacity, options)
}
