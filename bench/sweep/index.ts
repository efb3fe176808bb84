// The sweep: every public method that moves data, in the state in which a service has it, beside the plain way to do the same.
import { Ring } from 'ringlet'
import { target, type Case } from '../harness'
import { bytes } from './bytes'
import { flows } from './flows'
import { pass, type Line } from './line'
import { messages } from './messages'
import { rings } from './rings'
import { shared } from './shared'

const IN_MEMORY = [...rings, ...bytes, ...messages]

export const LINES: Line[] = [...IN_MEMORY, ...flows, ...shared]

function useRingsOfObjects(): void {
  const ring = new Ring<{ id: number }>(50)
  for (let id = 0; id < 300; id++) {
    ring.push({ id })
    ring.pushAll(ring.shiftMany(3))
    ring.splice(1, 1, { id })
    ring.forEach((item) => item.id++)
    ring.unshiftAll(ring.filter((item) => item.id === id))
    ring.reduce(
      (total, item) => total + item.id,
      ring.findIndex((item) => item.id > id),
    )
  }
}

/**
 * V8 compiles a method for all that it has seen, and a service has rings of every class. The line's own code is left out, since Ring
 * and TypedRing share it here, and a service's code has one of them at each call.
 */
async function useOtherRings(title: string): Promise<void> {
  const own = title.slice(title.indexOf(' '))
  useRingsOfObjects()
  for (const line of IN_MEMORY) if (!line.title.endsWith(own)) await pass(line.ringlet(), line.calls > 100 ? 30 : 1)
}

function caseOf({ title, plainWay, ringlet, plain, calls, must, aim, usesThreads, warmUpMs }: Line): Case {
  return {
    title,
    units: calls,
    unit: 'step',
    isBrief: true,
    usesThreads,
    warmUpMs,
    targets: [target(must, aim, plainWay)],
    async ringlet() {
      await useOtherRings(title)
      const step = ringlet()
      return () => pass(step, calls)
    },
    byHand: {
      async [plainWay]() {
        // Some plain ways are loops of ringlet's single calls.
        await useOtherRings(title)
        const step = plain()
        return () => pass(step, calls)
      },
    },
  }
}

export const sweep: Case[] = LINES.map(caseOf)
