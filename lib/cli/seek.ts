import { checkPath } from '../file/paths'
import { startReading } from '../file/start'
import { noteCutPeriod } from './periods'

/** With none of them, it is the end. */
export interface Target {
  to?: number
  since?: number
  skip?: number
}

function firstSince(path: string, since: number, end: number): number {
  const { cursor } = startReading(path, { since })
  try {
    noteCutPeriod(path, since)
    return cursor.advance(end) ? cursor.position - 1 : end
  } finally {
    cursor.close()
  }
}

export async function seek(file: string, name: string, { to, since, skip }: Target): Promise<void> {
  const path = checkPath(file)
  const { cursor, consumer } = startReading(path, { consumer: name })
  const oldest = (): number => Math.min(cursor.native.state().first, cursor.end())
  try {
    if (consumer!.isStandby) throw new Error(`the consumer ${name} of ${path} has a reader. Stop that first`)
    const before = consumer!.committed
    const end = cursor.end()
    let target = to ?? end
    if (since !== undefined) target = firstSince(path, since, end)
    if (skip !== undefined) target = Math.max(before, oldest()) + skip
    const outOfReach = (): Error =>
      new Error(`${name} can go from ${oldest()}, the oldest record, to ${end}, the end of those synced; got ${target}`)
    if (target > end || target < oldest()) throw outOfReach()
    await consumer!.commit(target)
    // A writer may have taken the room of those jobs just before it could see the commit.
    if (target < oldest()) throw await consumer!.commit(before).then(outOfReach)
    console.log(`${name} was at ${before}, and is now at ${target}`)
  } finally {
    consumer!.close()
    cursor.close()
  }
}
