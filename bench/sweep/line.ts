// A line of the sweep: one use of some public methods, beside the plain way to do the same.

/** One call, or a few that leave the subject as they found it. It returns a part of the checksum. */
export type Step = (call: number) => number | Promise<number>

export interface Line {
  title: string
  /** The methods that it is about, such as 'Ring.push'. */
  covers: string[]
  plainWay: string
  ringlet(): Step
  plain(): Step
  /** The steps in one pass. */
  calls: number
  must: number
  aim: number
  usesThreads?: boolean
  warmUpMs?: number
}

export type Use<S> = (subject: S, call: number) => number | Promise<number>

export interface Way<S> {
  /** A class for ringlet's side, and a few words for the plain one. */
  name: string
  make(): S
}

export type Terms = Partial<Pick<Line, 'calls' | 'must' | 'aim' | 'warmUpMs'>>

/** For a step that goes over a whole ring, or takes as long. */
export const LONG: Terms = { calls: 40 }

/** `what` is the methods' names with commas between them, and then perhaps a colon and the state or the argument. */
export type Adder<R, P> = (what: string, ringlet: Use<R>, plain: Use<P>, terms?: Terms) => Line

export function beside<R, P>(ours: Way<R>, theirs: Way<P>, usual: Terms = {}): Adder<R, P> {
  const bound =
    <S>({ make }: Way<S>, use: Use<S>) =>
    (): Step => {
      const subject = make()
      return (call) => use(subject, call)
    }
  return (what, ringlet, plain, terms) => ({
    title: `${ours.name} ${what}`,
    covers: what
      .split(':')[0]
      .split(', ')
      .map((method) => `${ours.name}.${method}`),
    plainWay: theirs.name,
    ringlet: bound(ours, ringlet),
    plain: bound(theirs, plain),
    calls: 2000,
    must: 0.3,
    aim: 0.8,
    ...usual,
    ...terms,
  })
}

export const way = <S>(name: string, make: () => S): Way<S> => ({ name, make })

export async function pass(step: Step, calls: number): Promise<number> {
  const first = step(0)
  if (typeof first === 'number') return first + rest(step, calls)
  let total = await first
  for (let call = 1; call < calls; call++) total += await step(call)
  return total
}

function rest(step: Step, calls: number): number {
  let total = 0
  for (let call = 1; call < calls; call++) total += step(call) as number
  return total
}
