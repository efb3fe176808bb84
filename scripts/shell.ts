import { spawnSync, type SpawnSyncOptions } from 'node:child_process'
import { join, resolve } from 'node:path'

export const root: string = resolve(__dirname, '..')

/** A file of one of the project's own tools. */
export const tool = (name: string, path: string): string => join(root, 'node_modules', name, path)

export function fail(message: string): never {
  console.error(message)
  process.exit(1)
}

/** Runs a command to its end, and ends this script if it fails. Returns its output if that is piped. */
export function run(command: string, args: string[], options: SpawnSyncOptions = {}): string {
  // On Windows npm is a batch file, which only a shell can start.
  const shell = process.platform === 'win32' && command === 'npm'
  const result = spawnSync(command, args, { cwd: root, stdio: 'inherit', shell, maxBuffer: 2 ** 28, ...options })
  if (result.status !== 0)
    fail(`${command} ${args.join(' ')} failed: ${result.error ?? result.status ?? result.signal}`)
  return String(result.stdout ?? '')
}

export function capture(command: string, args: string[], options: SpawnSyncOptions = {}): string {
  return run(command, args, { stdio: ['ignore', 'pipe', 'inherit'], ...options }).trim()
}

export function has(command: string): boolean {
  return spawnSync(command, ['--version']).error === undefined
}
