// Rings with consumers.
import { join } from 'node:path'
import { FileRing } from 'ringlet'
import { newRing } from './files'

/** A small ring holds 64 of these. */
export const JOB = Buffer.alloc(1000)

export const newOutbox = (consumers, options) =>
  newRing({ overflow: 'reject', syncAfter: Infinity, consumers, ...options })

/** Pushes until there is no room, syncs, and returns the ring. */
export function fill(ring) {
  for (let pushes = 0; pushes < 1000 && ring.push(JOB);) pushes++
  ring.syncSync()
  return ring
}

export async function commit({ path }, consumer, position) {
  const reader = FileRing.read(path, { consumer })
  try {
    await reader.commit(position)
  } finally {
    reader.close()
  }
}

export const placeOf = ({ path }, name) => join(`${path}.consumers`, name)
export const positionsOf = (ring) => ring.consumers().map(({ position }) => position)
