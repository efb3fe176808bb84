// `npm run verify -- CHECK...`: the proofs that are too slow, or need too much, for `npm test`.
// With --no-addon they run on the binary that is there.
import { disks } from './checks/disks'
import { installFromGit, installTarballs } from './checks/install'
import { macBranches } from './checks/mac-branches'
import { arm64, baseline, compile, largePages, musl, wine } from './checks/platforms'
import { redis } from './checks/redis'
import { installFromRegistry } from './checks/registry'
import { nodeVersions, otherRuntimes } from './checks/runtimes'
import { browser, nextJs, tools } from './checks/tools'
import { valgrind } from './checks/valgrind'
import { fail, run } from './shell'

const CHECKS: Record<string, () => unknown> = {
  tarballs: installTarballs,
  git: installFromGit,
  registry: installFromRegistry,
  tools,
  redis,
  disks,
  valgrind,
  next: nextJs,
  browser,
  nodes: nodeVersions,
  'bun-deno': otherRuntimes,
  baseline,
  arm64,
  pages: largePages,
  musl,
  'mac-branches': macBranches,
  compile,
  wine,
}

const isForBuild = (argument: string): boolean => argument === '--no-addon'

async function verify(args: string[]): Promise<void> {
  const [flags, names] = [args.filter(isForBuild), args.filter((argument) => !isForBuild(argument))]
  if (names.length === 0 || !names.every((name) => name in CHECKS))
    fail(`Name one or more of: ${Object.keys(CHECKS).join(' ')}`)
  run('npm', ['run', '--silent', 'build', '--', ...flags])
  for (const name of names) {
    await CHECKS[name]()
    console.log(`verified: ${name}`)
  }
}

void verify(process.argv.slice(2))
