// The protocol, as one pure function. The caller reads the file, talks to Redis and keeps the time.
import { neverTakenOf, takenOf, withGap, without, type History, type Run } from './history'

/** The number after the last record that was sent, that record's checksum, and how many have been sent. */
const MARK = /^(\d+) (\d+) (\d+)$/

const MOST_BATCHES = 1000

export interface RingView {
  /** How far the stream has got, as the last of the ring's forwarders to hear from Redis noted it. */
  noted: number
  first: number
  synced: number
  /** Whether this forwarder releases what Redis has taken. */
  releases: boolean
  /** What this forwarder's consumer has committed. It is left out if there is none, or another forwarder has it. */
  committed?: number
  hasChecksum(sequence: number, checksum: number): boolean
}

/** A request would leave this mark, and bring the position to `end`. `first` is the ring's when the request was made. */
type Request = { mark: string; count: number; passed: Run[]; end: number; first: number }

/** All that a forwarder knows of its stream. */
export type Progress = Readonly<{
  /** The mark is left out until Redis has given one that fits the file, and is '' if Redis has none. */
  mark?: string
  /** A mark that was found not to fit is kept, since it could come to seem right as the ring moves on. */
  foreignMark?: string
  position: number
  sent: number
  missedByOthers: number
  history: History
  /** The request that has neither been answered nor failed. */
  pending?: Request
  /** The requests with records since the mark last changed. Redis may have taken any one of them, though its answer was lost. */
  batches: Pick<Request, 'mark' | 'passed'>[]
}>

export type Event =
  | { is: 'look' | 'failure' }
  /** The batch has the records in `runs`, which are all that could be read below `end`. The checksum is its last one's. */
  | { is: 'request'; runs: Run[]; checksum: number; end: number }
  | { is: 'answer'; mark: string }

export interface Decision {
  progress: Progress
  /** The records to send next. With none, the next request only asks for the mark. */
  send: Run[]
  /** The records below this number are to be released. */
  release?: number
  /** A leader that does not release has sent records, so even a standby must ask Redis, and release them. */
  owesRelease: boolean
  /** The consumer is to commit this. It falls back with Redis, so that what has to be sent again is held. */
  commit?: number
  /** The stream has got further than this forwarder has committed, so it must ask Redis, even as a standby. */
  owesCommit: boolean
  /** Redis no longer has some entries that it had taken. */
  hasFallenBack: boolean
  /** The records that Redis had taken and has lost, and that will not be sent again. */
  lost: Run[]
  /** The records that have left the ring before they were sent, and that no earlier decision has named. */
  missed: Run[]
}

/** A change of progress, and the runs that will now never be sent. */
type Step = [Partial<Progress>, givenUp?: Run[]]

export const START: Progress = {
  position: 0,
  sent: 0,
  missedByOthers: Infinity,
  batches: [],
  history: { end: 0, gaps: [] },
}

export function decide(before: Progress, ring: RingView, event: Event): Decision {
  const [change, givenUp = []] = stepOf(before, ring, event)
  const { position = before.position, sent = before.sent } = change
  // What another forwarder notes while a request is under way may have come after the answer.
  const end = Math.max(before.history.end, event.is === 'answer' ? position : ring.noted)
  const progress = { ...before, ...change, history: { end, gaps: givenUp.reduce(withGap, before.history.gaps) } }
  const isConfirmed = event.is === 'answer' && progress.mark !== undefined
  const releases = ring.releases && isConfirmed && position > ring.first
  const { committed } = ring
  const toCommit = Math.max(position, Math.min(ring.first, ring.synced))
  return {
    progress,
    send: toSend(progress, ring),
    release: releases ? position : undefined,
    owesRelease: ring.releases && ring.noted > ring.first,
    commit: isConfirmed && committed !== undefined && committed !== toCommit ? toCommit : undefined,
    owesCommit: committed !== undefined && Math.max(ring.noted, position) > committed,
    hasFallenBack: sent < before.sent,
    lost: givenUp.flatMap((run) => takenOf(before.history, run)),
    missed: givenUp.flatMap((run) => neverTakenOf(before.history, run)),
  }
}

function stepOf(before: Progress, ring: RingView, event: Event): Step {
  if (event.is === 'request') return requested(before, ring, event)
  if (event.is === 'answer') return answered(before, ring, event.mark)
  return [event.is === 'failure' ? { pending: undefined } : {}]
}

function toSend({ mark, pending, position, history }: Progress, { noted, first, synced }: RingView): Run[] {
  // No records go while a request is unanswered, or once another forwarder has made the mark out of date.
  if (mark === undefined || pending !== undefined || noted > position) return []
  // Of the records that have left the ring, only those that the stream once had may go, and none to a deleted stream.
  const front = Math.min(Math.max(position, first), synced)
  return [...(mark === '' ? [] : takenOf(history, [position, front])), [front, synced]]
}

function requested(before: Progress, { first }: RingView, { runs, checksum, end }: Event & { is: 'request' }): Step {
  const count = runs.reduce((sum, [from, to]) => sum + to - from, 0)
  const passed = without([before.position, end], runs)
  if (count === 0) return [{ pending: { mark: before.mark ?? '', count, passed, end, first } }]
  const next = runs.at(-1)![1]
  const mark = `${next} ${checksum} ${before.sent + count}`
  const batch = { mark, passed: passed.filter(([from]) => from < next) }
  const batches = [...before.batches.filter((other) => other.mark !== mark), batch].slice(-MOST_BATCHES)
  return [{ pending: { mark, count, passed, end, first }, batches }]
}

function answered(before: Progress, ring: RingView, mark: string): Step {
  const pending = before.pending!
  const batches = mark === before.mark ? before.batches : []
  if (before.mark !== undefined && mark === pending.mark) {
    return [
      { pending: undefined, mark, position: pending.end, sent: before.sent + pending.count, batches },
      pending.passed,
    ]
  }
  // The mark is an earlier one, none, another forwarder's, or that of a batch whose answer was lost.
  const [next, checksum, sent] = (MARK.exec(mark || '0 0 0')?.slice(1) ?? []).map(Number)
  // If the last record that was sent has left the ring, so have all before it, and the mark makes the forwarder skip none.
  const fits = next <= ring.synced && (next <= ring.first || ring.hasChecksum(next - 1, checksum))
  if (!fits || mark === before.foreignMark) return [{ pending: undefined, mark: undefined, foreignMark: mark }]
  const missedByOthers = Math.min(before.missedByOthers, next - sent)
  // A stream may be deleted on purpose, and then what was released stays so.
  const givenUp: Run[] =
    mark === '' ? [[0, pending.first]] : (before.batches.find((batch) => batch.mark === mark)?.passed ?? [])
  return [{ pending: undefined, mark, position: next, sent, missedByOthers, batches }, givenUp]
}
