// The one way to leave a test out where it cannot run.
import test from 'ava'
import { spawnSync } from 'node:child_process'

export const isUnix = process.platform !== 'win32'
export const isNode = !process.versions.bun && !process.versions.deno

export const hasTool = (name) => !spawnSync(name, ['--version']).error

const skipped = Object.assign((...details) => test.skip(...details), { serial: test.serial.skip })

/** Gives ava's `test`, with its `serial`, or the same for tests that are skipped. */
export const when = (condition) => (condition ? test : skipped)
