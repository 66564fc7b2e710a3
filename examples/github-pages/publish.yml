# Publishes the index to GitHub Pages every night. Copy it to .github/workflows/, and set it up as docs/hosting.md says.
#
# The settings, prices and stores live in a second, private repository. They go into no cache, artifact or log here,
# since caches expire and a public repository shows its artifacts and logs to others.
name: Publish

on:
  schedule:
    - cron: "37 4 * * *" # in UTC, and off the full hour, when GitHub is busiest
  workflow_dispatch:
    inputs:
      first_run:
        description: Begin a new publication
        type: boolean
      restate:
        description: Restate the history under changed settings
        type: boolean
      withdraw:
        description: Days to withdraw, such as 2026-03-01 2026-03-02
        type: string
      reason:
        description: Why they are withdrawn. The site shows it
        type: string
      reinstate:
        description: Days to reinstate
        type: string
      zone:
        description: The zone of those days, if you publish several
        type: string
      market:
        description: The markets whose prices are meant, such as da. By default, all
        type: string

permissions:
  contents: read
  pages: write
  id-token: write

concurrency:
  group: publish
  cancel-in-progress: false

defaults:
  run:
    shell: bash

env:
  STATE_REPOSITORY: ${{ vars.STATE_REPOSITORY }}
  INSTALL_URL: ${{ vars.INSTALL_URL }}
  PIECE_BYTES: "45000000" # GitHub warns of a file over 50 MiB, and refuses one over 100 MiB

jobs:
  # There is one job, so that repeating an old run starts from today's state and cannot deploy an old site.
  publish:
    runs-on: ubuntu-latest
    timeout-minutes: 350
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - name: Check the setup
        env:
          HAS_KEY: ${{ secrets.STATE_KEY != '' }}
        run: |
          if [[ -z $STATE_REPOSITORY || -z $INSTALL_URL || $HAS_KEY != true ]]; then
            echo "::error::Set the variables STATE_REPOSITORY and INSTALL_URL, and the secret STATE_KEY."
            exit 1
          fi

          # To a stranger, a private repository does not exist.
          answer=$(curl --silent --show-error --location --retry 3 --output /dev/null --write-out '%{http_code}' \
            "$GITHUB_SERVER_URL/$STATE_REPOSITORY")
          if [[ $answer != 404 ]]; then
            echo "::error::$STATE_REPOSITORY must be private, but a stranger gets the answer $answer instead of 404."
            exit 1
          fi

      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"

      - name: Install
        run: python -m pip install --quiet "git+${INSTALL_URL#git+}"

      - uses: actions/checkout@v6
        with:
          repository: ${{ vars.STATE_REPOSITORY }}
          ssh-key: ${{ secrets.STATE_KEY }}
          path: state

      - name: Restore the state
        working-directory: state
        run: |
          # The last site tells `publish` which zones must have a store, and keeps the pages of a zone that fails.
          site_branch=$(git ls-remote origin refs/heads/site)
          if [[ -n $site_branch ]]; then
            git fetch --quiet --depth 1 origin refs/heads/site
            git archive FETCH_HEAD | tar --extract
          fi

          find . -name '*.piece-aa' -print0 | while IFS= read -r -d '' first_piece; do
            file=${first_piece%.piece-aa}
            if [[ -e $file ]]; then
              echo "::error::$file is there both whole and in pieces. Remove one or the other."
              exit 1
            fi
            cat "$file".piece-?? >"$file"
            rm "$file".piece-??
          done

      - name: Publish
        id: publish
        working-directory: state
        env: # Inputs reach the shell only as variables, so that they stay text.
          FIRST_RUN: ${{ inputs.first_run }}
          RESTATE: ${{ inputs.restate }}
          WITHDRAW: ${{ inputs.withdraw }}
          REASON: ${{ inputs.reason }}
          REINSTATE: ${{ inputs.reinstate }}
          ZONE: ${{ inputs.zone }}
          MARKET: ${{ inputs.market }}
          ENTSOE_API_KEY: ${{ secrets.ENTSOE_API_KEY }}
        run: |
          usual=(--config publish.toml --data market_data --out publication)
          if [[ $FIRST_RUN != true ]]; then usual+=(--existing); fi
          if [[ $RESTATE == true ]]; then usual+=(--restate); fi

          request=()
          add_to_request() {
            local words word
            read -r -a words <<<"${2//[,$'\n']/ }"
            for word in "${words[@]}"; do request+=("$1=$word"); done
          }
          add_to_request --withdraw "$WITHDRAW"
          add_to_request --reinstate "$REINSTATE"
          add_to_request --zone "$ZONE"
          add_to_request --market "$MARKET"
          if [[ -n $REASON ]]; then request+=("--reason=$REASON"); fi

          if [[ ${#request[@]} != 0 && -z ${WITHDRAW// /}${REINSTATE// /} ]]; then
            echo "::error::A reason, a zone or a market needs days to withdraw or to reinstate."
            exit 1
          fi

          # The log can quote prices, so it is saved with the state and not shown here.
          : >publish.log
          run_publish() {
            local output=$1 code=0
            shift
            revenue-index publish "${usual[@]}" "$@" >>publish.log 2>&1 || code=$?
            if ((code > 3)); then
              echo "::error::publish was killed, with exit code $code. Nothing is saved or deployed."
              exit 1
            fi
            echo "$output=$code" >>"$GITHUB_OUTPUT"
          }
          if [[ ${#request[@]} != 0 ]]; then run_publish request_code --no-fetch "${request[@]}"; fi
          run_publish night_code

          if [[ -f publication/site/index.html ]]; then
            tar --create --dereference --hard-dereference --file "$RUNNER_TEMP/artifact.tar" --directory publication/site .
            echo "has_site=true" >>"$GITHUB_OUTPUT"
          fi

      # If this fails, nothing is deployed. So no reader ever sees a value that the stores lack.
      - name: Save the state
        working-directory: state
        run: |
          shopt -s nullglob
          git config user.name "revenue-index"
          git config user.email "revenue-index@example.invalid"

          find . -path ./.git -prune -o -type f -size "+${PIECE_BYTES}c" -print0 | while IFS= read -r -d '' file; do
            split --bytes "$PIECE_BYTES" "$file" "$file.piece-"
            rm "$file"
          done

          site_files=(publication/site publication/.*.json)
          git add --all --force .
          git rm -r --quiet --cached --ignore-unmatch -- "${site_files[@]}"
          git commit --quiet --allow-empty --message "Publish on $(date --utc +%F), run $GITHUB_RUN_ID"
          branches=(HEAD)

          # The site is large and can be rebuilt, so its branch keeps only the newest.
          if [[ -d publication/site ]]; then
            git read-tree --empty
            git add --force -- "${site_files[@]}"
            site_commit=$(git commit-tree -m "The newest site" "$(git write-tree)")
            branches+=("+$site_commit:refs/heads/site")
          fi

          # HEAD is not forced, so this fails if anyone else has changed the state meanwhile.
          git push --quiet --atomic origin "${branches[@]}"

      - if: steps.publish.outputs.has_site == 'true'
        uses: actions/upload-artifact@v7
        with:
          name: github-pages-${{ github.run_attempt }}
          path: ${{ runner.temp }}/artifact.tar
          retention-days: 1
          if-no-files-found: error

      - if: steps.publish.outputs.has_site == 'true'
        id: deploy
        uses: actions/deploy-pages@v5
        with:
          artifact_name: github-pages-${{ github.run_attempt }}

      # This comes last, so that a late market or one bad zone does not hold back the rest of the site.
      - name: Fail unless all is well
        env:
          REQUEST_CODE: ${{ steps.publish.outputs.request_code }}
          NIGHT_CODE: ${{ steps.publish.outputs.night_code }}
        run: |
          see_log="See publish.log in the state repository."
          case $NIGHT_CODE in
            0) echo "The publication is up to date." ;;
            3) echo "::error::A day is late. The rest is published. $see_log" ;;
            2) echo "::error::A file, a setting or a store is wrong or missing. $see_log" ;;
            *) echo "::error::A value failed its audit, or the run could not finish. $see_log" ;;
          esac

          if [[ $REQUEST_CODE == [12] ]]; then
            echo "::error::The withdrawal or reinstatement ended with an error, and may not be in force. $see_log"
            exit 1
          fi
          exit "$NIGHT_CODE"
