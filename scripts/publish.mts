// Publishes tarballs: the platform packages, and then the main one. As `node scripts/publish.mts FOLDER` it is all that the
// workflow's job with the right to publish runs, so it needs nothing but Node 24 and npm.
import { execFileSync, spawnSync } from 'node:child_process'
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { setTimeout } from 'node:timers/promises'

interface Manifest {
  name: string
  version: string
  optionalDependencies?: Record<string, string>
}

const LONGEST_WAIT_MS = 20 * 60_000

function manifestOf(tarball: string): Manifest {
  return JSON.parse(execFileSync('tar', ['-xzOf', tarball, 'package/package.json'], { encoding: 'utf8' })) as Manifest
}

/** Whether an install could fetch both its listing and its tarball now. npm's own cache would answer for the registry. */
function isServed(spec: string, flags: string[]): boolean {
  const cache = mkdtempSync(join(tmpdir(), 'ringlet-cache-'))
  try {
    const others = flags.filter((flag) => flag !== '--dry-run' && !flag.startsWith('--cache='))
    return spawnSync('npm', ['cache', 'add', spec, ...others, `--cache=${cache}`]).status === 0
  } finally {
    rmSync(cache, { recursive: true, force: true })
  }
}

/** npm skips an optional dependency that it cannot fetch, so an install before then would be left with no binary. */
async function waitUntilServed(specs: string[], flags: string[]): Promise<void> {
  const deadline = Date.now() + LONGEST_WAIT_MS
  for (const spec of specs) {
    for (let pause = 500; !isServed(spec, flags); pause = Math.min(2 * pause, 30_000)) {
      if (Date.now() > deadline)
        throw new Error(`The registry does not serve ${spec}. Run the release again once it does.`)
      console.log(`Waiting for the registry to serve ${spec}`)
      await setTimeout(pause)
    }
  }
}

/**
 * npm refuses a version that is published, even in a dry run, so those are skipped: a release that was cut short can be run
 * again, and the rehearsal passes until the next bump.
 */
function publishOne(tarball: string, { name, version }: Manifest, flags: string[]): void {
  const tag = version.includes('-') ? 'next' : 'latest'
  const command = ['publish', resolve(tarball), '--access', 'public', '--tag', tag, '--ignore-scripts', ...flags]
  if (isServed(`${name}@${version}`, flags)) return console.log(`Already published: ${name}`)
  // A maintainer's npm asks for a second factor at the terminal, so only elsewhere is its output read.
  const { status, stderr } = spawnSync('npm', command, {
    stdio: ['inherit', 'inherit', process.stdin.isTTY ? 'inherit' : 'pipe'],
  })
  if (/cannot publish over the previously published/i.test(String(stderr)))
    return console.log(`Already published: ${name}`)
  process.stderr.write(stderr ?? '')
  if (status !== 0) throw new Error(`npm could not publish ${name}.`)
}

export async function publish(tarballs: string[], flags: string[]): Promise<void> {
  const packages = tarballs.map((tarball) => ({ tarball, manifest: manifestOf(tarball) }))
  const isMain = ({ manifest }: (typeof packages)[number]): number =>
    Number(manifest.optionalDependencies !== undefined)
  for (const { tarball, manifest } of packages.sort((one, other) => isMain(one) - isMain(other))) {
    const needed = Object.entries(manifest.optionalDependencies ?? {}).map(([name, version]) => `${name}@${version}`)
    if (!flags.includes('--dry-run')) await waitUntilServed(needed, flags)
    publishOne(tarball, manifest, flags)
  }
}

/** For the workflow, from the root of a checkout: a tarball for every platform and the main one, all of the tag's version. */
export async function publishTag(tarballs: string[]): Promise<void> {
  const { napi } = JSON.parse(readFileSync('package.json', 'utf8')) as { napi: { targets: string[] } }
  const tag = process.env.GITHUB_REF_NAME
  const other = tarballs.map(manifestOf).find(({ version }) => tag !== `v${version}`)
  if (other !== undefined) throw new Error(`The tag must be v${other.version}; got ${tag}.`)
  if (tarballs.length !== napi.targets.length + 1)
    throw new Error(`There must be ${napi.targets.length + 1} tarballs; got ${tarballs.length}.`)
  // npm adds provenance for a trusted publisher where it can. Asking for it fails in a private repository.
  await publish(tarballs, [])
}

const [, script, folder] = process.argv
if (script.endsWith('publish.mts')) {
  void publishTag(
    readdirSync(folder)
      .filter((name) => name.endsWith('.tgz'))
      .map((name) => join(folder, name)),
  )
}
