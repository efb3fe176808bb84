// What a health check and `ringlet info` are told of a file.
import { addon, type FileOverflow, type NativeCursor } from '../native/addon'
import { listConsumers } from './consumers'

export interface Info {
  id: string
  capacity: number
  overflow: FileOverflow | null
  used: number
  offset: number
  next: number
  synced: number
  writers: number
  consumers: { name: string; position: number; lag: number; bytes: number; oldest: number | null; live: boolean }[]
}

export function describeFile(cursor: NativeCursor): Info {
  const consumers = listConsumers(cursor).map(({ name, position, lag, bytes, oldest = null, live }) => ({
    name,
    position,
    lag,
    bytes,
    oldest,
    live,
  }))
  const { id, capacity, used, first, next, synced } = cursor.state()
  const { writers, overflow = null } = cursor.facts()
  return { id, capacity, overflow, used, offset: first, next, synced, writers, consumers }
}

export function infoOf(path: string): Info {
  const cursor = new (addon().NativeCursor)(path, false)
  try {
    return describeFile(cursor)
  } finally {
    cursor.close()
  }
}
