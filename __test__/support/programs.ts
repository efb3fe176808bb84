import { execFile, fork } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'

export const root = join(__dirname, '../../..')
export const program = (name) => join(root, 'build/__test__/programs', `${name}.js`)
export const example = (name) => join(root, 'build/examples', `${name}.js`)

/** Runs Node to its end and returns what it printed; rejects unless it exits with 0. */
export async function node(args, options = {}) {
  const limits = { timeout: 170_000, maxBuffer: 2 ** 28 }
  return (await promisify(execFile)(process.execPath, args, { ...limits, ...options })).stdout
}

/** Starts a program in a process that can be sent messages. */
export function forkProgram(name, argv, options = {}) {
  const child = fork(program(name), argv, { execArgv: [], ...options })
  // Deno at times disconnects twice from a child that has ended, and then emits an error.
  const disconnect = child.disconnect.bind(child)
  if (process.versions.deno) child.disconnect = () => child.connected && disconnect()
  return child
}

/** Runs one scenario of a program in a process of its own, and returns the JSON that it printed. */
export async function scenario(name, which, flags = []) {
  return JSON.parse(await node(['--expose-gc', ...flags, program(name), which]))
}

export function temporaryFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), 'ringlet-test-'))
  t.teardown(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** The other end of `scenario`. */
export async function runScenario(scenarios) {
  console.log(JSON.stringify(await scenarios[process.argv[2]]()))
}

export const emulated = Boolean(process.env.RINGLET_EMULATED)

/** A build that takes macOS's branches runs the tests that a Mac would. */
export const isLinux = process.platform === 'linux' && !process.env.RINGLET_MAC_BRANCHES

/** Measures of memory and limits mean nothing under an emulator, and some exist on Linux only. */
export const nativeLinux = isLinux && !emulated
