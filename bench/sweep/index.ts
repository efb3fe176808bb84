// The sweep: every public method that moves data, in the state in which a service has it, beside the plain way to do the same.
import { target, type Case } from '../harness'
import { bytes } from './bytes'
import { flows } from './flows'
import { pass, type Line } from './line'
import { messages } from './messages'
import { rings } from './rings'
import { shared } from './shared'

const IN_MEMORY = [...rings, ...bytes, ...messages]

export const LINES: Line[] = [...IN_MEMORY, ...flows, ...shared]

/** V8 compiles a method for all that it has seen, and a service has rings of every class. */
async function useOtherRings(): Promise<void> {
  for (const { ringlet, calls } of IN_MEMORY) await pass(ringlet(), calls > 100 ? 30 : 1)
}

function caseOf({ title, plainWay, ringlet, plain, calls, must, aim, usesThreads }: Line): Case {
  return {
    title,
    units: calls,
    unit: 'step',
    isBrief: true,
    usesThreads,
    targets: [target(must, aim, plainWay)],
    async ringlet() {
      await useOtherRings()
      const step = ringlet()
      return () => pass(step, calls)
    },
    byHand: {
      async [plainWay]() {
        // Some plain ways are loops of ringlet's single calls.
        await useOtherRings()
        const step = plain()
        return () => pass(step, calls)
      },
    },
  }
}

export const sweep: Case[] = LINES.map(caseOf)
