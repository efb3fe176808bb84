// `npm run release -- MODE`
//   pack      the tarballs for this machine
//   dry-run   pack and rehearse with the binaries that release/binaries has; the workflow publishes these tarballs
//   publish   all platform packages and then the main one, which must never be there without them
//   first     the same from a maintainer's machine, since npm trusts a workflow only with packages that exist
import { existsSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { packMain, packPlatform } from './pack'
import { publish, publishTag } from './publish.mts'
import { fail, root } from './shell'
import { buildForHost, hostTarget, releaseBinary, TARGETS } from './targets'

const folder = join(root, 'release')

async function release(mode: string): Promise<void> {
  for (const name of existsSync(folder) ? readdirSync(folder) : [])
    if (name.endsWith('.tgz')) rmSync(join(folder, name))
  if (mode === 'pack') {
    const host = hostTarget()
    console.log(`${packPlatform(host, buildForHost())}\n${await packMain([host])}`)
    return
  }
  if (!['dry-run', 'publish', 'first'].includes(mode)) fail('Say pack, dry-run, publish or first.')
  const targets = TARGETS.filter((target) => mode !== 'dry-run' || existsSync(releaseBinary(target)))
  const tarballs = [...targets.map((target) => packPlatform(target)), await packMain(targets)]
  await (mode === 'publish' ? publishTag(tarballs) : publish(tarballs, mode === 'dry-run' ? ['--dry-run'] : []))
  for (const target of TARGETS) if (!targets.includes(target)) console.log(`Left out, with no binary here: ${target}`)
}

void release(process.argv[2])
