// A channel's name is a way to reach it that the garbage collector knows nothing of. So once the name is known, the
// segment outlives its Channel for as long as anyone could still join it.
import { addon, type Segment } from '../native/addon'
import { atExit } from '../waiting/exit'

/** Segments whose Channel has been collected. */
const orphans = new Set<Segment>()
/** How many more channels may be made before the orphans are looked at again, which keeps that amortised O(1). */
let grace = 0

function keepIfVacant(segment: Segment): void {
  if (segment.hasVacancy()) {
    orphans.add(segment)
  } else {
    orphans.delete(segment)
    segment.abandon()
  }
}

const known = new FinalizationRegistry(keepIfVacant)

const unlinkAll = (): void => addon().unlinkAll()

export function beforeCreating(): void {
  atExit(unlinkAll)
  if (grace-- > 0) return
  orphans.forEach(keepIfVacant)
  grace = orphans.size >> 3
}

export function outlive(channel: object, segment: Segment): void {
  known.register(channel, segment)
}
