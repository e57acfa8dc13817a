import { URGENCIES } from '../../debian/changelog.ts';
import { withOwnOptions, type CommandGroup } from '../command-spec.ts';

export const CHANGELOG: CommandGroup = {
  title: 'The changelog',
  commands: [
    withOwnOptions({
      name: 'changelog',
      operands: '[paths...]',
      afterRecovery: 'ends',
      summary: 'Write the changelog entry from the commits, and commit it.',
      details:
        'Each commit that the changelog does not list yet becomes an item, as with "gbp dch", whose meta tags and ' +
        'gbp.conf keys apply. Paths limit the commits. What was written by hand stays, and an uncommitted edit of ' +
        "debian/changelog goes into the commit; other work is left alone. Versions follow Debian's convention, or " +
        "Ubuntu's for one of its series or with -d ubuntu. After a pull from a parent distro, the entry has the parent's " +
        'version with your suffix, and lists the remaining and the dropped changes. It uses no network.',
      example: 'dgit changelog\ndgit changelog --release\ndgit changelog --release --backport=stable',
      options: [
        { names: ['--release', '-R'], summary: 'Finish the entry: give it a suite, and sign and date it.' },
        {
          names: ['--suite'],
          value: 'SUITE',
          summary: "With --release, the suite; by default the branch's or the last upload's.",
        },
        { names: ['--snapshot', '-S'], summary: 'Number the entry for a trial build, below the coming version.' },
        { names: ['--edit', '-e'], summary: "Open the changelog in git's editor before committing it." },
        { names: ['--since'], value: 'COMMIT', summary: 'Take the commits after this one.' },
        { names: ['--new-version'], value: 'VERSION', summary: 'Give the entry this version.' },
        { names: ['--increment', '-i'], summary: 'Start an entry even if there is no commit for it.' },
        { names: ['--urgency'], value: 'URGENCY', choices: URGENCIES, summary: "Set the entry's urgency." },
        { names: ['--nmu'], summary: 'A non-maintainer upload: 1.0-1.1.' },
        { names: ['--team'], summary: 'A team upload.' },
        { names: ['--qa'], summary: 'A QA upload of an orphaned package.' },
        { names: ['--backport'], value: 'SUITE', summary: 'A backport to that release: 1.0-1~bpo13+1.' },
        { names: ['--stable'], value: 'SUITE', summary: 'An update of that stable release: 1.0-1+deb13u1.' },
        { names: ['--security'], value: 'SUITE', summary: 'A security update of that release.' },
        { names: ['--local'], value: 'SUFFIX', summary: 'A version of your own: 1.0-1+acme1 for the suffix +acme.' },
      ],
      load: () => import('../../commands/changelog.ts'),
    }),
  ],
};
